# From the top of a clone: docker build -f packaging/docker/Dockerfile -t webact .
FROM node:22-bookworm-slim AS build
WORKDIR /source
COPY . .
RUN npx -y deno@2.9.6 task compile --no-self-unpacking

FROM debian:bookworm-slim
RUN apt-get update \
  && apt-get install -y --no-install-recommends ca-certificates curl tini tzdata \
  && rm -rf /var/lib/apt/lists/* \
  && useradd --uid 1000 --user-group --create-home --home-dir /var/lib/webact webact
COPY --from=build /source/dist/webact /usr/local/bin/webact
USER webact
WORKDIR /var/lib/webact
RUN webact init /var/lib/webact
VOLUME /var/lib/webact

# On this address, the server starts only with auth.
ENV WEBACT_HOST=0.0.0.0
EXPOSE 8011
HEALTHCHECK --start-period=10s CMD ["curl", "-fsS", "http://127.0.0.1:8011/healthz"]
# tini reaps the processes that scripts orphan.
ENTRYPOINT ["tini", "--", "webact"]
CMD ["/var/lib/webact/config.jsonc"]
