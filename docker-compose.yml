# docker compose up --build --scale worker=3

x-peakless: &peakless
  build: .
  restart: unless-stopped
  init: true
  stop_grace_period: 15s
  environment:
    PEAKLESS_REDIS_URL: redis://redis:6379/0
    PEAKLESS_API_KEYS: ${PEAKLESS_API_KEYS:-}
  depends_on:
    redis:
      condition: service_healthy

services:
  redis:
    image: redis:7.4-alpine
    restart: unless-stopped
    command: [redis-server, --appendonly, "yes", --appendfsync, always, --maxmemory-policy, noeviction]
    volumes:
      - jobs:/data
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 5s

  gateway:
    <<: *peakless
    # It may go without keys only because its port is published on loopback. Set keys before you change that.
    command: [gateway, --host, 0.0.0.0, --allow-no-keys]
    ports:
      - "127.0.0.1:8000:8000"

  worker:
    <<: *peakless
    command: [worker]
    # A worker has no port to probe. The gateway's /readyz says whether one is up.
    healthcheck:
      disable: true

volumes:
  jobs:
