# docker compose -f deploy/compose.yaml up --build
# The live page is on 127.0.0.1:8000, Grafana on :3000, Prometheus on :9090 and Kafka on :9092.

x-stream-sssp: &stream-sssp
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  volumes:
    - data:/data
    - ./compose.toml:/etc/stream-sssp.toml:ro
  environment:
    STREAM_SSSP_CONFIG: /etc/stream-sssp.toml

services:
  kafka:
    image: apache/kafka:4.2.0
    ports: ["127.0.0.1:9092:9092"]
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: INSIDE://:19092,OUTSIDE://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: INSIDE://kafka:19092,OUTSIDE://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INSIDE:PLAINTEXT,OUTSIDE:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: 0
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
    healthcheck:
      test: ["CMD", "/opt/kafka/bin/kafka-topics.sh", "--bootstrap-server", "kafka:19092", "--list"]
      interval: 10s
      timeout: 20s
      retries: 12

  # Writes the demo's files, and creates the input topic.
  prepare:
    <<: *stream-sssp
    entrypoint: ["sh", "-c", "stream-sssp demo --write /data && stream-sssp send /dev/null --topic edges"]
    depends_on:
      kafka: {condition: service_healthy}

  processor:
    <<: *stream-sssp
    command: ["serve"]
    ports: ["127.0.0.1:8000:8000"]
    restart: unless-stopped
    stop_grace_period: 20s
    depends_on:
      prepare: {condition: service_completed_successfully}

  # Sends today's stream and then its rush hour, at about 500 events a second, which takes a quarter of an hour.
  feeder:
    <<: *stream-sssp
    entrypoint:
      - sh
      - -c
      - >-
        for part in today rush-hour; do
        split -l 100 --filter 'cat; sleep 0.2' /data/$$part.csv | stream-sssp send - --topic edges; done
    init: true
    depends_on:
      prepare: {condition: service_completed_successfully}

  prometheus:
    image: prom/prometheus:v3.5.0
    ports: ["127.0.0.1:9090:9090"]
    volumes: ["./prometheus:/etc/prometheus:ro"]

  grafana:
    image: grafana/grafana:12.1.0
    ports: ["127.0.0.1:3000:3000"]
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/stream-sssp.json
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro

volumes:
  data:
