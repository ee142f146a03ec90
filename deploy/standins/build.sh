#!/usr/bin/env bash
# For a machine that can pull no image: builds stand-ins for the official Python, PostgreSQL and
# NATS images, and orem's own image on them. For tests only. Needs root and debootstrap, and takes
# packages from wherever this machine's apt and pip do.
# Usage: build.sh PYTHON    (one that has orem installed)
set -euo pipefail
python=$1
here=$(cd "$(dirname "$0")" && pwd)
deploy=$(dirname "$here")
release=bookworm # its Python is 3.11, like the default base image's
work=$(mktemp -d)
trap 'rm -rf --one-file-system "$work"' EXIT

quietly() { "$@" >"$work/log" 2>&1 || { tail -n 30 "$work/log" >&2; return 1; }; }

if ! docker image inspect orem-standin/python >/dev/null 2>&1; then
    # shellcheck disable=SC2016
    mirror=${OREM_DEBIAN_MIRROR:-$(apt-get indextargets --format '$(REPO_URI) $(LABEL)' |
        awk '$2 == "Debian" && NF == 2 && !seen++ { print $1 }')}
    : "${mirror:?apt knows no Debian mirror: run apt-get update, or set OREM_DEBIAN_MIRROR}"
    quietly debootstrap --variant=minbase --include=python3,python3-venv,postgresql \
        "$release" "$work/root" "$mirror"
    rm -rf "$work"/root/var/{cache/apt,lib/apt/lists,lib/postgresql/*} \
        "$work"/root/usr/share/{doc,locale,man}
    tar -C "$work/root" -c . | quietly docker import --change 'ENV LANG=C.UTF-8' \
        --change 'ENV PATH=/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin' - orem-standin/python
fi

mkdir "$work/context"
cp "$("$python" -c 'from orem.suite.server import server_binary; print(server_binary())')" \
    "$work/context/nats-server"
cp "$here/postgres-entrypoint.sh" "$work/context/"
for name in nats postgres; do
    cp "$here/$name.Dockerfile" "$work/context/Dockerfile"
    quietly docker build --network none --tag "orem-standin/$name" "$work/context"
done

if ! cmp --silent "$deploy/requirements.txt" "$deploy/wheels/gathered"; then
    rm -f "$deploy"/wheels/*.whl
    gather=("$python" -m pip download --only-binary :all: --dest "$deploy/wheels")
    quietly "${gather[@]}" --require-hashes --requirement "$deploy/requirements.txt"
    quietly "${gather[@]}" 'hatchling>=1.27,<2'
    cp "$deploy/requirements.txt" "$deploy/wheels/gathered"
fi
quietly docker build --network none --force-rm --file "$deploy/Dockerfile" --tag orem-standin/orem \
    --build-arg PYTHON_IMAGE=orem-standin/python --build-arg PIP_NO_INDEX=1 "$(dirname "$deploy")"
echo "Built orem-standin/{python,postgres,nats,orem}"
