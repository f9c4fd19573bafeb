// Package deploy tests the Helm chart, the image and the Compose file. It is a
// module of its own, to keep Helm and Kubernetes out of users' builds.
package deploy
