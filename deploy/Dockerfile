# From the top of the checkout: docker build -f deploy/Dockerfile -t fieldmux .
ARG BASE=docker.io/library/debian:bookworm-slim

FROM $BASE AS build
WORKDIR /src
COPY . .
ARG LANG=C.UTF-8
RUN ./dev package

FROM $BASE
COPY --from=build /src/build/fieldmux_*.deb /tmp/
# The user has a fixed number, so that volumes and Kubernetes can name it.
RUN groupadd --gid 10502 fieldmux \
 && useradd --uid 10502 --gid fieldmux --home-dir /var/lib/fieldmux --shell /usr/sbin/nologin \
      --no-log-init fieldmux \
 && apt-get update -qq \
 && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends /tmp/fieldmux_*.deb \
 && apt-get clean \
 && rm -rf /tmp/fieldmux_*.deb /var/lib/apt/lists/*
USER 10502:10502
VOLUME /var/lib/fieldmux
EXPOSE 5020 9480
HEALTHCHECK --interval=10s --timeout=5s --start-period=10s CMD ["fieldmux", "health"]
ENTRYPOINT ["fieldmux"]
CMD ["demo", "--address", "0.0.0.0"]
