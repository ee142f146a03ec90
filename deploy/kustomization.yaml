# orem credentials deploy/secrets --node nats-0.nats --node nats-1.nats --node nats-2.nats
# kubectl create namespace orem && kubectl apply --kustomize deploy
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: orem

images:
  - {name: orem, newName: orem, newTag: 0.1.0} # where you pushed it

resources:
  - kubernetes/nats.yaml
  - kubernetes/postgres.yaml
  - kubernetes/provision.yaml
  - kubernetes/services.yaml
  - kubernetes/console.yaml
  - kubernetes/network.yaml

# With TLS, add secrets/public/ca.pem to orem-public, and secrets/nats/ca.pem, server.pem and
# server.key to orem-nats.
configMapGenerator:
  - {name: orem-files, files: [nats.conf, databases.sql]}
  - {name: orem-public, files: [secrets/public/outsiders.json]}

secretGenerator:
  - {name: orem-nats, files: [secrets/nats/server.conf, secrets/nats/cluster.conf]}
  - {name: orem-network, envs: [secrets/network.env]}
  - {name: orem-postgres, envs: [secrets/postgres.env]}
  - {name: orem-admin, envs: [secrets/admin.env]}
  - {name: orem-registry, envs: [secrets/registry.env]}
  - {name: orem-demand, envs: [secrets/demand.env]}
  - {name: orem-auction, envs: [secrets/auction.env]}
  - {name: orem-compliance, envs: [secrets/compliance.env]}
  - {name: orem-settlement, envs: [secrets/settlement.env]}
  - {name: orem-console, envs: [secrets/console.env]}
