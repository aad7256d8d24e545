# A simulator and its sidecar, for Kubernetes 1.29 or later. Build deploy/Dockerfile, push it where the
# cluster can pull it and put its name below. Then, from the repository's root:
#
#   kubectl create secret generic adaptive-runtime --from-literal=token=$(openssl rand -hex 16)
#   kubectl create configmap simulator --from-file=examples/sidecar/QueueNetwork.java
#   kubectl apply --filename deploy/kubernetes/pod.yaml
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: adaptive-runtime-history
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: 1Gi}
---
apiVersion: v1
kind: Pod
metadata:
  name: simulation
  labels:
    app.kubernetes.io/name: adaptive-runtime
spec:
  restartPolicy: Never
  terminationGracePeriodSeconds: 30
  automountServiceAccountToken: false
  # A Service named adaptive-runtime would otherwise set ADAPTIVE_RUNTIME_PORT to a URL.
  enableServiceLinks: false
  securityContext:
    runAsNonRoot: true
    runAsUser: 10001
    runAsGroup: 10001
    fsGroup: 10001
    seccompProfile: {type: RuntimeDefault}
  initContainers:
    # Up before the simulator starts, and sent SIGTERM once it has finished.
    - name: sidecar
      restartPolicy: Always
      image: adaptive-runtime
      imagePullPolicy: IfNotPresent
      env:
        - name: ADAPTIVE_RUNTIME_TOKEN
          valueFrom:
            secretKeyRef: {name: adaptive-runtime, key: token}
      ports:
        - {name: http, containerPort: 8750}
      startupProbe:
        httpGet: {path: /healthz, port: 8750}
        periodSeconds: 1
        failureThreshold: 60
      livenessProbe:
        httpGet: {path: /healthz, port: 8750}
        timeoutSeconds: 5
      resources:
        requests: {cpu: 100m, memory: 128Mi}
        limits: {memory: 512Mi}
      securityContext:
        allowPrivilegeEscalation: false
        readOnlyRootFilesystem: true
        capabilities: {drop: [ALL]}
      volumeMounts:
        - {name: history, mountPath: /history}
  containers:
    - name: simulator
      image: eclipse-temurin:17-jdk
      command: [java, /simulator/QueueNetwork.java, "5000"]
      env:
        - {name: ADAPTIVE_RUNTIME_URL, value: "http://127.0.0.1:8750"}
        - name: ADAPTIVE_RUNTIME_TOKEN
          valueFrom:
            secretKeyRef: {name: adaptive-runtime, key: token}
      resources:
        requests: {cpu: "1", memory: 256Mi}
        limits: {memory: 1Gi}
      securityContext:
        allowPrivilegeEscalation: false
        capabilities: {drop: [ALL]}
      volumeMounts:
        - {name: simulator, mountPath: /simulator}
  volumes:
    - name: history
      persistentVolumeClaim: {claimName: adaptive-runtime-history}
    - name: simulator
      configMap: {name: simulator}
