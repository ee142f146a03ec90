# From the repository's root: docker build --file deploy/Dockerfile --tag orem .
ARG PYTHON_IMAGE=python:3.11-slim-bookworm

FROM ${PYTHON_IMAGE} AS dependencies
# With 1, pip uses only the wheels gathered in deploy/wheels.
ARG PIP_NO_INDEX=0
ENV PIP_NO_INDEX=${PIP_NO_INDEX} PIP_FIND_LINKS=/wheels PIP_NO_CACHE_DIR=1
COPY deploy/wheels /wheels
COPY deploy/requirements.txt /
RUN python3 -m venv /opt/orem && /opt/orem/bin/pip install --quiet --require-hashes -r /requirements.txt

FROM dependencies AS package
COPY . /source
RUN /opt/orem/bin/pip install --quiet --no-deps --root /package /source

FROM ${PYTHON_IMAGE}
RUN useradd --system --uid 10001 --home-dir /data orem 2>/dev/null && install -d -o orem /data
COPY --from=dependencies /opt/orem /opt/orem
COPY --from=package /package /
ENV PATH=/opt/orem/bin:$PATH OREM_HTTP_HOST=0.0.0.0
USER 10001
WORKDIR /data
EXPOSE 8080
ENTRYPOINT ["orem"]
CMD ["--help"]
