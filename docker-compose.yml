# docker compose run --rm tests          the tests, in local mode
# docker compose run --rm job [FLAGS]    the job in local mode; with no flags, on the example
# docker compose --profile cluster run --rm cluster-job [FLAGS]
#                                        the job on a standalone master with two workers
name: corrclust

x-base: &base
  build: .
  init: true
  volumes:
    - ./out:/app/out

# Each container binds to its own address on the Compose network, which the others can reach.
x-worker: &worker
  <<: *base
  profiles: [cluster]
  depends_on:
    master: {condition: service_healthy}
  command:
    - bash
    - -c
    - SPARK_LOCAL_IP=$$(hostname -i) exec scripts/standalone.sh worker spark://master:7077 --cores 1 --memory 2g

services:
  tests:
    <<: *base
    entrypoint: [scripts/test.sh]

  job:
    <<: *base
    entrypoint: [scripts/submit.sh, jobs/cluster.py]

  master:
    <<: *base
    profiles: [cluster]
    environment: {SPARK_LOCAL_IP: master}
    command: [scripts/standalone.sh, master, --host, master]
    ports: ["127.0.0.1:8080:8080"]
    healthcheck:
      test: [CMD, bash, -c, "exec 3<>/dev/tcp/master/7077"]
      interval: 2s
      retries: 30

  worker-1: *worker
  worker-2: *worker

  cluster-job:
    <<: *base
    profiles: [cluster]
    depends_on: [worker-1, worker-2]
    entrypoint:
      - bash
      - -c
      - >-
        SPARK_LOCAL_IP=$$(hostname -i) exec scripts/submit.sh --master spark://master:7077
        --conf spark.driver.host=$$(hostname -i)
        jobs/cluster.py --checkpoint-dir /app/out/scratch "$$@"
      - cluster-job
