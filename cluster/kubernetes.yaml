# A scheduler, workers and one run, with the cube on S3. Push the image where your nodes can pull it,
# put its name in the three `image` lines and your bucket in the Job, then:
#
#   sweep cluster certificates tls
#   kubectl create secret generic hullsweep-tls --from-file=tls
#   kubectl create secret generic hullsweep-s3 --from-env-file=s3.env  # the AWS_ variables
#   kubectl apply -f cluster/kubernetes.yaml
apiVersion: apps/v1
kind: Deployment
metadata:
  name: hullsweep-scheduler
spec:
  replicas: 1
  selector:
    matchLabels: { app: hullsweep, role: scheduler }
  strategy: { type: Recreate }
  template:
    metadata:
      labels: { app: hullsweep, role: scheduler }
    spec:
      automountServiceAccountToken: false
      securityContext: { runAsNonRoot: true, runAsUser: 10001, fsGroup: 10001 }
      containers:
        - name: scheduler
          image: hullsweep:1.0.0
          args: [cluster, scheduler, --host, $(POD_IP), --port, "8786"]
          env:
            - { name: SWEEP_TLS, value: /tls }
            - name: POD_IP
              valueFrom: { fieldRef: { fieldPath: status.podIP } }
          resources:
            requests: { cpu: "1", memory: 1Gi }
            limits: { memory: 1Gi }
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: tls, mountPath: /tls, readOnly: true }
      volumes:
        - name: tls
          secret: { secretName: hullsweep-tls, defaultMode: 288 } # 0440
---
apiVersion: v1
kind: Service
metadata:
  name: hullsweep-scheduler
spec:
  type: ClusterIP
  selector: { app: hullsweep, role: scheduler }
  ports:
    - { port: 8786 }
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: hullsweep-worker
spec:
  replicas: 8
  selector:
    matchLabels: { app: hullsweep, role: worker }
  template:
    metadata:
      labels: { app: hullsweep, role: worker }
    spec:
      automountServiceAccountToken: false
      securityContext: { runAsNonRoot: true, runAsUser: 10001, fsGroup: 10001 }
      containers:
        - name: worker
          image: hullsweep:1.0.0
          args: [cluster, worker, "tls://hullsweep-scheduler:8786", --workers, "2"]
          env:
            - { name: SWEEP_TLS, value: /tls }
          envFrom:
            - secretRef: { name: hullsweep-s3 }
          resources:
            requests: { cpu: "2", memory: 2Gi }
            limits: { memory: 2Gi }
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: tls, mountPath: /tls, readOnly: true }
      volumes:
        - name: tls
          secret: { secretName: hullsweep-tls, defaultMode: 288 } # 0440
---
apiVersion: batch/v1
kind: Job
metadata:
  name: hullsweep-fleet
spec:
  backoffLimit: 10 # each new try resumes
  template:
    metadata:
      labels: { app: hullsweep, role: run }
    spec:
      restartPolicy: OnFailure
      automountServiceAccountToken: false
      securityContext: { runAsNonRoot: true, runAsUser: 10001, fsGroup: 10001 }
      containers:
        - name: run
          image: hullsweep:1.0.0
          args: [run, fleet, -o, "s3://BUCKET/fleet.zarr", --scheduler, "tls://hullsweep-scheduler:8786"]
          env:
            - { name: SWEEP_TLS, value: /tls }
            - { name: SWEEP_TIMEOUT, value: "600" }
          envFrom:
            - secretRef: { name: hullsweep-s3 }
          resources:
            requests: { cpu: "1", memory: 1Gi }
            limits: { memory: 1Gi }
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: tls, mountPath: /tls, readOnly: true }
      volumes:
        - name: tls
          secret: { secretName: hullsweep-tls, defaultMode: 288 } # 0440
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: hullsweep
spec:
  podSelector:
    matchLabels: { app: hullsweep }
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: { app: hullsweep }
