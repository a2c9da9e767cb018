# From the project's root: docker build -f deploy/Dockerfile -t stream-sssp .

# Other bases need the same Python, 3.11 or later, at the same path; the first also needs a C compiler.
ARG BUILD_BASE=python:3.13-bookworm
ARG RUN_BASE=python:3.13-slim-bookworm

FROM $BUILD_BASE AS build
WORKDIR /source
COPY pyproject.toml setup.py MANIFEST.in README.md ./
COPY stream_sssp stream_sssp
RUN python -m pip wheel --no-deps --wheel-dir /wheels .
RUN python -m venv /opt/venv && /opt/venv/bin/pip install --no-cache-dir "$(echo /wheels/*.whl)[avro]"

FROM $RUN_BASE
COPY --from=build /opt/venv /opt/venv
RUN useradd --uid 10001 --no-create-home sssp && install -d -o sssp /data
ENV PATH=/opt/venv/bin:$PATH
USER 10001
EXPOSE 8000
ENTRYPOINT ["stream-sssp"]
CMD ["--help"]
