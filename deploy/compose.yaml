# First make the secrets: python3 -m deploy.credentials
name: dispatchd

x-confined: &confined
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  tmpfs: ["/tmp:mode=1777"]
  logging: {driver: local}

services:
  dispatchd:
    <<: *confined
    image: dispatchd:0.1.0
    pull_policy: build
    build: {context: .., dockerfile: deploy/Dockerfile}
    depends_on: [mosquitto]
    environment:
      DISPATCHD_CONFIG: /etc/dispatchd/site.toml
      DISPATCHD_BROKER__URL: mqtt://mosquitto:1884
      DISPATCHD_BROKER__PASSWORD_FILE: /run/secrets/broker-password
      DISPATCHD_HTTP__TOKENS__VIEWER__TOKEN_FILE: /run/secrets/viewer-token
      DISPATCHD_HTTP__TOKENS__OPERATOR__TOKEN_FILE: /run/secrets/operator-token
      DISPATCHD_HTTP__TOKENS__OPERATOR__ROLE: operator
    secrets: [broker-password, viewer-token, operator-token]
    volumes:
      - ./site:/etc/dispatchd:ro
      - state:/var/lib/dispatchd
    networks: [broker, metrics]
    ports: ["127.0.0.1:8080:8080"]
    stop_grace_period: 30s

  mosquitto:
    <<: *confined
    image: eclipse-mosquitto:2.0.22
    user: "1883:1883"
    secrets:
      - {source: acl, target: /mosquitto/secrets/acl}
      - {source: passwd, target: /mosquitto/secrets/passwd}
    volumes:
      - ./mosquitto/mosquitto.conf:/mosquitto/config/mosquitto.conf:ro
      - broker:/mosquitto/data
    networks: [broker]
    # Never publish 1884, the daemons' listener.
    ports: ["127.0.0.1:1883:1883"]

  prometheus:
    <<: *confined
    image: prom/prometheus:v3.5.0
    secrets: [viewer-token]
    volumes:
      - ./prometheus:/etc/prometheus:ro
      - prometheus:/prometheus
    networks: [metrics]
    ports: ["127.0.0.1:9090:9090"]

  grafana:
    <<: *confined
    image: grafana/grafana:12.1.1
    depends_on: [prometheus]
    environment:
      GF_SECURITY_ADMIN_PASSWORD__FILE: /run/secrets/grafana-password
      GF_USERS_ALLOW_SIGN_UP: "false"
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/dispatchd.json
    secrets: [grafana-password]
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    networks: [metrics]
    ports: ["127.0.0.1:3000:3000"]

networks:
  broker:
  metrics:

volumes:
  state:
  broker:
  prometheus:
  grafana:

secrets:
  acl: {file: ./secrets/broker/acl}
  passwd: {file: ./secrets/broker/passwd}
  broker-password: {file: ./secrets/daemons/plant1/broker-password}
  viewer-token: {file: ./secrets/daemons/plant1/viewer-token}
  operator-token: {file: ./secrets/daemons/plant1/operator-token}
  grafana-password: {file: ./secrets/grafana-password}
