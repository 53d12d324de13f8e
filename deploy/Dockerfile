# Build from the top of the repository: docker build -f deploy/Dockerfile -t taxicab .
FROM debian:12-slim AS build
WORKDIR /source
COPY deploy/packages.txt deploy/
RUN apt-get update \
 && sed -n 's/^build //p' deploy/packages.txt \
    | xargs apt-get install -y --no-install-recommends dpkg-dev file
COPY . .
RUN cmake -B /build \
 && cmake --build /build --parallel "$(nproc)" --target package

FROM debian:12-slim
# The package names the libraries that it needs. curl is for the health check.
RUN --mount=from=build,source=/build,target=/build \
    apt-get update \
 && apt-get install -y --no-install-recommends /build/taxicab_*.deb ca-certificates curl \
 && rm -rf /var/lib/apt/lists/* \
 && install -d -o 10001 -g 10001 -m 700 /var/lib/taxicab
USER 10001:10001
# This is beyond loopback, so the server does not start without TAXICAB_API_KEY or --allow-no-key.
ENV TAXICAB_HOST=0.0.0.0 TAXICAB_DATA=/var/lib/taxicab
VOLUME /var/lib/taxicab
EXPOSE 1729
HEALTHCHECK --interval=10s CMD for scheme in http https; do \
    curl -fsk --noproxy '*' "$scheme://127.0.0.1:${TAXICAB_PORT:-1729}/readyz" && exit 0; done; exit 1
ENTRYPOINT ["taxicab"]
CMD ["serve"]
