# Any Debian-like image whose python3 package is 3.12 or newer will do. See docs/install.md.
ARG BASE_IMAGE=docker.io/library/debian:trixie-slim
# The DOLFINx wheel is built for this platform alone. An ARM machine emulates it.
ARG PLATFORM=linux/amd64

FROM --platform=${PLATFORM} ${BASE_IMAGE} AS system
COPY docker/system-packages.txt /tmp/
RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive xargs apt-get install --yes --no-install-recommends \
        python3-dev python3-venv </tmp/system-packages.txt \
    && rm -rf /var/lib/apt/lists/* /tmp/system-packages.txt

# The libraries come before the source, so that an edit does not install them again.
FROM system AS build
WORKDIR /source
RUN python3 -m venv /opt/installer && /opt/installer/bin/pip install uv==0.13.15 \
    && python3 -m venv /opt/edl_fem
ENV VIRTUAL_ENV=/opt/edl_fem UV_COMPILE_BYTECODE=1 UV_NO_CACHE=1 UV_SYSTEM_CERTS=1
COPY pyproject.toml README.md requirements.lock ./
RUN /opt/installer/bin/uv pip install --requirements pyproject.toml --constraints requirements.lock
COPY edl_fem edl_fem
RUN /opt/installer/bin/uv pip install --no-deps .

FROM system
COPY --from=build /opt/edl_fem /opt/edl_fem
COPY demos /app/demos
COPY meshes /app/meshes
COPY docker/entrypoint.sh /usr/local/bin/entrypoint
RUN useradd --create-home --uid 1000 edl && install --directory --owner edl /app/results
ENV PATH=/opt/edl_fem/bin:$PATH LANG=C.UTF-8 OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
USER edl
WORKDIR /app
ENTRYPOINT ["entrypoint"]
CMD ["mpirun", "python", "demos/cv_cycle.py"]
