# See docs/operators/container.md. The base must have apt, and either Node 20.19 or later or a package of it.
ARG BASE=debian:trixie-slim

FROM ${BASE} AS runtime
RUN command -v node || { apt-get update && apt-get install -y --no-install-recommends nodejs && \
    apt-get clean && rm -rf /var/lib/apt/lists/*; }

# The Debian package leaves out all that a running node does not need. gcc builds the faster minter.
FROM runtime AS build
RUN apt-get update && apt-get install -y --no-install-recommends ca-certificates gcc libc6-dev \
    $(command -v npm >/dev/null || echo npm libnode-dev)
WORKDIR /src
COPY package.json package-lock.json .npmrc ./
RUN npm ci --ignore-scripts --no-audit --no-fund --loglevel=error
COPY . .
RUN npm run deb && dpkg -x poebond_*.deb /unpacked

FROM runtime
COPY --from=build /unpacked/usr/lib/poebond /usr/lib/poebond
ENV POEBOND_DIR=/var/lib/poebond
RUN ln -s /usr/lib/poebond/dist/cli/main.js /usr/local/bin/poebond && \
    groupadd --gid 8460 poebond && useradd --uid 8460 --gid 8460 --home-dir $POEBOND_DIR poebond && \
    install -d -o poebond -g poebond -m 700 $POEBOND_DIR
USER 8460:8460
VOLUME /var/lib/poebond
EXPOSE 8463
# This asks at the default admin.listen.
HEALTHCHECK --timeout=15s --start-period=5m \
    CMD ["node", "-e", "fetch('http://127.0.0.1:8460/readyz').then(({ ok }) => process.exit(ok ? 0 : 1))"]
# The node is process 1, and stops cleanly on SIGTERM.
ENTRYPOINT ["poebond"]
CMD ["run"]
