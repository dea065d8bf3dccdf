# From the repository's root: docker build -f deploy/Dockerfile -t dispatchd:0.1.0 .
FROM python:3.11-slim-bookworm AS base
# numba files compiled code under the processor's name. "generic" runs on, and is found on, any of its family.
ENV PATH=/opt/dispatchd/bin:$PATH \
    NUMBA_CPU_NAME=generic

FROM base AS build
COPY . /source
RUN python -m venv /opt/dispatchd \
 && pip install --no-cache-dir -c /source/deploy/constraints.txt "/source[postgres]"
RUN NUMBA_CACHE_DIR=/opt/dispatchd/kernels dispatchd kernels \
 && chmod -R a+rX /opt/dispatchd

FROM base
# sqlite3 is for backups.
RUN apt-get update \
 && apt-get install -y --no-install-recommends sqlite3 \
 && rm -rf /var/lib/apt/lists/* \
 && useradd --uid 10001 --user-group --no-create-home --shell /usr/sbin/nologin dispatchd \
 && install -d -o 10001 -g 10001 -m 700 /var/lib/dispatchd \
 && install -d /usr/share/dispatchd
COPY --from=build /opt/dispatchd /opt/dispatchd
COPY --chmod=755 deploy/entrypoint.sh /opt/dispatchd/entrypoint.sh
COPY --chmod=644 daemon/examples/workshop.lif.json /usr/share/dispatchd/workshop.lif.json
ENV NUMBA_CACHE_DIR=/tmp/kernels \
    DISPATCHD_STATE_DIR=/var/lib/dispatchd/state \
    DISPATCHD_HTTP__LISTEN=0.0.0.0:8080
USER 10001:10001
WORKDIR /var/lib/dispatchd
VOLUME /var/lib/dispatchd
EXPOSE 8080
HEALTHCHECK --interval=15s --timeout=10s --start-period=60s \
  CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8080); c.request('GET', '/healthz'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["/opt/dispatchd/entrypoint.sh"]
CMD ["run"]
