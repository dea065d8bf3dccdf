# A pair on PostgreSQL: docker compose -f deploy/compose.yaml -f deploy/compose.pair.yaml up -d
# On one machine it outlives a daemon and upgrades without a stop. To outlive the machine, use two.
x-paired: &paired
  environment:
    DISPATCHD_STORE__URL: postgresql://plant1@postgres/dispatchd
    DISPATCHD_STORE__PASSWORD_FILE: /run/secrets/store-password
  secrets: [store-password]
  networks: [database]
  depends_on: [postgres]

services:
  dispatchd:
    <<: *paired
    hostname: dispatchd

  dispatchd-2:
    <<: *paired
    extends: {file: compose.yaml, service: dispatchd}
    hostname: dispatchd-2
    ports: !override ["127.0.0.1:8081:8080"]

  postgres:
    image: postgres:15
    user: "999:999"
    restart: unless-stopped
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    tmpfs: ["/tmp:mode=1777", "/var/run/postgresql:mode=1777"]
    logging: {driver: local}
    environment:
      POSTGRES_USER: plant1
      POSTGRES_DB: dispatchd
      POSTGRES_PASSWORD_FILE: /run/secrets/store-password
    secrets: [store-password]
    volumes:
      - database:/var/lib/postgresql/data
    networks: [database]

  prometheus:
    command: [--config.file=/etc/prometheus/pair.yml, --storage.tsdb.path=/prometheus]

networks:
  database: {internal: true}

volumes:
  database:

secrets:
  store-password: {file: ./secrets/daemons/plant1/store-password}
