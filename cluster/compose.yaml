# A scheduler, workers and the service on one machine:
#
#   export SWEEP_TOKEN=$(python3 -c 'import secrets; print(secrets.token_urlsafe())')
#   docker compose -f cluster/compose.yaml up --build --scale worker=4
#
# The scheduler's port is never published: whoever can reach it with the certificate can run any code.
name: hullsweep

x-member: &member
  image: hullsweep:1.0.0
  pull_policy: never
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  environment:
    SWEEP_TLS: /tls
  volumes: ["data:/data", "tls:/tls:ro"]
  depends_on:
    certificates: { condition: service_completed_successfully }

services:
  certificates:
    image: hullsweep:1.0.0
    build: ..
    command: [cluster, certificates, /tls, --days, "3650"]
    volumes: ["tls:/tls"]

  scheduler:
    <<: *member
    command: [cluster, scheduler, --host, scheduler, --port, "8786"]

  worker:
    <<: *member
    command: [cluster, worker, "tls://scheduler:8786", --workers, "1"]
    deploy: { replicas: 2 }

  service:
    <<: *member
    command: [serve, --root, /data, --host, 0.0.0.0, --port, "8000", --scheduler, "tls://scheduler:8786"]
    environment:
      SWEEP_TLS: /tls
      SWEEP_TOKEN: ${SWEEP_TOKEN:?Set SWEEP_TOKEN to a long random text}
    ports: ["127.0.0.1:8000:8000"]

volumes:
  data:
  tls:
