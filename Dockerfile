# One image for every role: scheduler, worker, service and client must run the same code.
FROM python:3.11.11-slim-bookworm AS build
WORKDIR /src
COPY pyproject.toml README.md constraints.txt ./
COPY sweep sweep
COPY studies studies
RUN python -m venv /opt/hullsweep \
    && /opt/hullsweep/bin/pip install --no-cache-dir -c constraints.txt ".[export,s3,service,tls]"

FROM python:3.11.11-slim-bookworm
COPY --from=build /opt/hullsweep /opt/hullsweep
# A new volume takes the owner of the folder that it is mounted on.
RUN useradd --uid 10001 --user-group --create-home sweep \
    && install -d -o 10001 -g 10001 /data /tls
ENV PATH=/opt/hullsweep/bin:$PATH
USER 10001:10001
WORKDIR /data
ENTRYPOINT ["sweep"]
CMD ["--help"]
