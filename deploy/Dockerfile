# From the repository's root: docker build --file deploy/Dockerfile --tag adaptive-runtime .
FROM python:3.12-slim AS build
WORKDIR /source
COPY pyproject.toml README.md ./
COPY adaptive_runtime adaptive_runtime
COPY policies policies
COPY adapters adapters
RUN python -m venv /opt/adaptive-runtime && /opt/adaptive-runtime/bin/pip install --no-cache-dir .

FROM python:3.12-slim
RUN install --directory --owner 10001 --group 10001 /history
COPY --from=build /opt/adaptive-runtime /opt/adaptive-runtime

# A container gets a new host name each time, and times from another machine never settle a choice.
# Listening on every address needs a token: set ADAPTIVE_RUNTIME_TOKEN or ADAPTIVE_RUNTIME_TOKEN_FILE.
ENV PATH=/opt/adaptive-runtime/bin:$PATH \
    ADAPTIVE_RUNTIME_MACHINE=sidecar \
    ADAPTIVE_RUNTIME_HOST=0.0.0.0 \
    ADAPTIVE_RUNTIME_HISTORY=/history \
    OPENBLAS_NUM_THREADS=1
USER 10001:10001
VOLUME /history
EXPOSE 8750
HEALTHCHECK CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8750); c.request('GET', '/healthz'); assert c.getresponse().status == 200"]
ENTRYPOINT ["adaptive-runtime"]
CMD ["serve"]
