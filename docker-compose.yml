# Start with: POSTGRES_PASSWORD=<letters and digits> docker compose up --build
# Other settings go in gmdb.env, beside this file; docs/operation.md lists them.
x-gmdb: &gmdb
  build: .
  init: true
  restart: unless-stopped
  env_file: [{ path: gmdb.env, required: false }]
  environment:
    DATABASE_URL: postgres://gmdb:${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}@postgres/gmdb
    REDIS_URL: redis://redis/0
    GMDB_LOG_FORMAT: json
  volumes: ["files:/data"]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  depends_on:
    postgres: { condition: service_healthy }
    redis: { condition: service_healthy }

x-check: &check { interval: 30s, timeout: 20s, start_period: 90s }

services:
  web:
    <<: *gmdb
    command: gmdb serve --web-only --host 0.0.0.0 --port 8000
    ports: ["127.0.0.1:8000:8000"]
    healthcheck:
      <<: *check
      test: [CMD, python, -c, "from urllib.request import urlopen; urlopen('http://127.0.0.1:8000/health/')"]
  worker: # more with: docker compose up --scale worker=4
    <<: *gmdb
    command: gmdb worker --concurrency 2
    stop_grace_period: 2m
    healthcheck: { <<: *check, test: [CMD, gmdb, health] }
  scheduler: # Celery beat; only ever one
    <<: *gmdb
    command: gmdb scheduler
    healthcheck: { <<: *check, test: [CMD, gmdb, health, --jobs] }
  postgres:
    image: postgres:15
    restart: unless-stopped
    shm_size: 256mb
    environment:
      POSTGRES_USER: gmdb
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck: { test: "pg_isready -h 127.0.0.1 -U gmdb", interval: 5s, retries: 20 }
  redis: # it only wakes workers, and so needs no volume
    image: redis:7
    restart: unless-stopped
    healthcheck: { test: "redis-cli ping", interval: 5s, retries: 20 }

volumes:
  database:
  files:
