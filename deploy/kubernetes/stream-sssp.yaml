# Set the image, and the brokers, topics and source below; then: kubectl apply -f deploy/kubernetes
apiVersion: v1
kind: ConfigMap
metadata:
  name: stream-sssp
data:
  settings.toml: |
    brokers = ["kafka:9092"]
    input_topic = "edges"
    output_topic = "deltas"
    group = "sssp"
    source = ["depot"]
    http = "0.0.0.0:8000"
    grace_seconds = 15
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: stream-sssp
spec:
  replicas: 2  # With one graph, the second stands by.
  selector:
    matchLabels: {app.kubernetes.io/name: stream-sssp}
  template:
    metadata:
      labels: {app.kubernetes.io/name: stream-sssp}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "8000"}
    spec:
      terminationGracePeriodSeconds: 30  # grace_seconds, and time to leave the group.
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: stream-sssp
          image: stream-sssp:1.0.0
          args: [serve, --config, /etc/stream-sssp/settings.toml]
          env:
            - name: STREAM_SSSP_SASL_PASSWORD
              valueFrom:
                secretKeyRef: {name: stream-sssp, key: sasl-password, optional: true}
          ports:
            - {name: http, containerPort: 8000}
          startupProbe:  # HTTP starts once the predictions are read.
            httpGet: {path: /healthz, port: http}
            periodSeconds: 5
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
          resources:
            requests: {cpu: "1", memory: 2Gi}
            limits: {cpu: "2", memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: settings, mountPath: /etc/stream-sssp, readOnly: true}
      volumes:
        - name: settings
          configMap: {name: stream-sssp}
---
# Headless: only the worker that holds a graph can answer for it, so clients need each pod's address.
apiVersion: v1
kind: Service
metadata:
  name: stream-sssp
spec:
  clusterIP: None
  selector: {app.kubernetes.io/name: stream-sssp}
  ports:
    - {name: http, port: 8000, targetPort: http}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: stream-sssp
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: stream-sssp}
