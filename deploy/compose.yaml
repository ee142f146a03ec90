# The whole suite on one machine. First make its secrets: orem credentials deploy/secrets
# See docs/operations.md. Ports are published on 127.0.0.1 only.

x-nats: &nats
  image: ${OREM_NATS_IMAGE:-nats:2.15.1}
  command: [--config, /etc/nats/nats.conf]
  working_dir: /etc/nats
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-orem: &orem
  image: ${OREM_IMAGE:-orem}
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  volumes: ["${OREM_SECRETS:-./secrets}/public:/etc/orem:ro"]
  environment:
    OTEL_EXPORTER_OTLP_ENDPOINT: ${OREM_OTLP_ENDPOINT:-}

x-service: &service
  <<: *orem
  restart: unless-stopped
  stop_grace_period: 60s
  depends_on: [postgres, provision]
  healthcheck:
    test: [CMD, python, -Sc, "import urllib.request as u; u.urlopen('http://127.0.0.1:8080/readyz')"]
    interval: 15s
    timeout: 10s
    start_period: 60s

services:
  nats-1:
    <<: *nats
    environment: {SERVER_NAME: nats-1}
    ports: ["127.0.0.1:${OREM_NATS_PORT_1:-4222}:4222"]
    volumes:
      - ./nats.conf:/etc/nats/nats.conf:ro
      - ${OREM_SECRETS:-./secrets}/nats:/etc/nats/secrets:ro
      - nats-1:/data

  nats-2:
    <<: *nats
    environment: {SERVER_NAME: nats-2}
    ports: ["127.0.0.1:${OREM_NATS_PORT_2:-4223}:4222"]
    volumes:
      - ./nats.conf:/etc/nats/nats.conf:ro
      - ${OREM_SECRETS:-./secrets}/nats:/etc/nats/secrets:ro
      - nats-2:/data

  nats-3:
    <<: *nats
    environment: {SERVER_NAME: nats-3}
    ports: ["127.0.0.1:${OREM_NATS_PORT_3:-4224}:4222"]
    volumes:
      - ./nats.conf:/etc/nats/nats.conf:ro
      - ${OREM_SECRETS:-./secrets}/nats:/etc/nats/secrets:ro
      - nats-3:/data

  postgres:
    image: ${OREM_POSTGRES_IMAGE:-postgres:15-bookworm}
    restart: unless-stopped
    env_file: ["${OREM_SECRETS:-./secrets}/postgres.env"]
    volumes:
      - ./databases.sql:/docker-entrypoint-initdb.d/databases.sql:ro
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1]
      interval: 15s

  # Ends when the streams are ready. It has the administrator's rights, so it also serves for
  # `docker compose run --rm provision dead-letters list` and the like.
  provision:
    <<: *orem
    command: [provision, --replicas, "3", --outsiders, /etc/orem/outsiders.json]
    depends_on: [nats-1, nats-2, nats-3]
    env_file:
      - ${OREM_SECRETS:-./secrets}/network.env
      - ${OREM_SECRETS:-./secrets}/admin.env

  registry:
    <<: *service
    command: [serve, registry]
    env_file:
      - ${OREM_SECRETS:-./secrets}/network.env
      - ${OREM_SECRETS:-./secrets}/registry.env

  demand:
    <<: *service
    command: [serve, demand]
    env_file:
      - ${OREM_SECRETS:-./secrets}/network.env
      - ${OREM_SECRETS:-./secrets}/demand.env

  auction:
    <<: *service
    command: [serve, auction]
    env_file:
      - ${OREM_SECRETS:-./secrets}/network.env
      - ${OREM_SECRETS:-./secrets}/auction.env

  compliance:
    <<: *service
    command: [serve, compliance]
    env_file:
      - ${OREM_SECRETS:-./secrets}/network.env
      - ${OREM_SECRETS:-./secrets}/compliance.env

  settlement:
    <<: *service
    command: [serve, settlement]
    env_file:
      - ${OREM_SECRETS:-./secrets}/network.env
      - ${OREM_SECRETS:-./secrets}/settlement.env

  console:
    <<: *service
    command: [console]
    env_file:
      - ${OREM_SECRETS:-./secrets}/network.env
      - ${OREM_SECRETS:-./secrets}/console.env
    environment:
      OREM_CONSOLE_HOST: 0.0.0.0
      OREM_CONSOLE_PORT: 8080
      OREM_CONSOLE_DATA: /data
      TMPDIR: /data
    ports: ["127.0.0.1:${OREM_CONSOLE_PORT:-8000}:8080"]
    volumes:
      - ${OREM_SECRETS:-./secrets}/public:/etc/orem:ro
      - console:/data
    healthcheck:
      test: [CMD, python, -Sc, "import urllib.request as u; u.urlopen('http://127.0.0.1:8080/healthz')"]
      interval: 15s
      timeout: 10s
      start_period: 60s

  # OREM_OTLP_ENDPOINT=http://traces:4318 docker compose --profile traces up
  traces:
    image: ${OREM_TRACES_IMAGE:-jaegertracing/all-in-one:1.62.0}
    profiles: [traces]
    restart: unless-stopped
    ports: ["127.0.0.1:${OREM_TRACES_PORT:-16686}:16686"]

volumes:
  nats-1:
  nats-2:
  nats-3:
  postgres:
  console:
