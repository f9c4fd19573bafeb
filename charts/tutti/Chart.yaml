apiVersion: v2
name: tutti
description: Train speech-synthesis voices on a pool of workers, once or on a schedule
type: application
version: 0.1.0
appVersion: 0.1.0
kubeVersion: ">=1.27.0-0"
