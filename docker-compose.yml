name: bellwether

# Every setting of docs/guides/server.md. One with no value here is passed on from your shell or .env
# file, if it is set there. Those with a value belong to this file's network.
x-environment: &environment
  BELLWETHER_DATABASE_URL: postgresql://bellwether:bellwether@postgres:5432/bellwether
  BELLWETHER_BROKER_URL: redis://redis:6379/0
  BELLWETHER_CONCURRENCY:
  BELLWETHER_HEAVY_PROCESSES:
  BELLWETHER_LEASE_SECONDS:
  BELLWETHER_POLL_SECONDS:
  BELLWETHER_API_KEYS:
  BELLWETHER_READ_ONLY_KEYS:
  BELLWETHER_ALLOWED_HOSTS:
  BELLWETHER_BACKENDS:
  BELLWETHER_MAX_SHOTS:
  BELLWETHER_MAX_OPEN_DETECTIONS:
  BELLWETHER_IBM_JOBS_PER_MINUTE:
  BELLWETHER_IBM_TIMEOUT_SECONDS:
  BELLWETHER_IBM_ADOPTION_SECONDS:
  BELLWETHER_IBM_API_URL:
  QISKIT_IBM_TOKEN:
  QISKIT_IBM_INSTANCE:
  QISKIT_IBM_CHANNEL:

x-after-migration: &after-migration
  migrate:
    condition: service_completed_successfully
  redis:
    condition: service_healthy

services:
  api:
    build: .
    command: [bellwether, serve, --host, 0.0.0.0, --port, "8000"]
    environment:
      <<: *environment
      # Safe only because the port is published on loopback. Set keys before you change that.
      BELLWETHER_ALLOW_UNAUTHENTICATED: "true"
    ports: ["127.0.0.1:8000:8000"]
    depends_on: *after-migration
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import urllib.request as r; r.urlopen('http://127.0.0.1:8000/readyz', timeout=4)
      interval: 10s
      timeout: 5s
      start_period: 30s
    init: true
    restart: unless-stopped

  worker:
    build: .
    command: [bellwether, worker]
    environment:
      <<: *environment
      BELLWETHER_HEARTBEAT_FILE: /tmp/heartbeat
    depends_on: *after-migration
    healthcheck:
      test: [CMD-SHELL, "find /tmp/heartbeat -mmin -1 | grep -q ."]
      interval: 20s
      timeout: 5s
      start_period: 30s
    init: true
    restart: unless-stopped
    stop_grace_period: 1m

  migrate:
    build: .
    command: [bellwether, migrate]
    environment: *environment
    depends_on:
      postgres:
        condition: service_healthy
    restart: on-failure

  postgres:
    image: postgres:15-bookworm
    environment:
      POSTGRES_USER: bellwether
      POSTGRES_PASSWORD: bellwether
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck:
      # Over TCP, since the server that runs during the first start listens on a socket only.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, bellwether]
      interval: 3s
      timeout: 3s
      retries: 20
    restart: unless-stopped

  redis:
    image: redis:7-bookworm
    # Messages are only wake-up calls, so nothing is kept on disk.
    command: [redis-server, --save, "", --appendonly, "no"]
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 3s
      timeout: 3s
      retries: 20
    restart: unless-stopped

volumes:
  database:
