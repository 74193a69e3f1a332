# Start with: POSTGRES_PASSWORD=<letters and digits> docker compose up --build
x-gmdb: &gmdb
  build: .
  restart: unless-stopped
  environment:
    DATABASE_URL: postgres://gmdb:${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}@postgres/gmdb
    REDIS_URL: redis://redis/0
  volumes: ["files:/data"]
  depends_on:
    postgres: { condition: service_healthy }
    redis: { condition: service_healthy }

services:
  web:
    <<: *gmdb
    command: gmdb serve --web-only --host 0.0.0.0
    ports: ["127.0.0.1:8000:8000"]
  worker:
    <<: *gmdb
    command: gmdb worker
  scheduler:
    <<: *gmdb
    command: gmdb scheduler
  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: gmdb
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck: { test: "pg_isready -h 127.0.0.1 -U gmdb", interval: 5s, retries: 20 }
  redis:
    image: redis:7
    restart: unless-stopped
    healthcheck: { test: "redis-cli ping", interval: 5s, retries: 20 }

volumes:
  database:
  files:
