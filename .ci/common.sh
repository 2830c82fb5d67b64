# Sourced by the checks that install the package outside the checkout.
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
unset _ROS_WHEELS_BOOTSTRAP_COMPLETE AMENT_PREFIX_PATH PYTHONPATH

# The files that git knows, as they are now, in a repository of their own: no build product can help an install.
mkdir "$work/source"
(cd "$root" && git ls-files -z --cached --others --exclude-standard | tar -c --null -T -) | tar -x -C "$work/source"
git -C "$work/source" init -q
git -C "$work/source" add .
git -C "$work/source" -c user.name=ci -c user.email=ci@example.org commit -qm snapshot
cd "$work"

quietly() { "$@" >"$work/log" 2>&1 || { tail -n 40 "$work/log"; return 1; }; }

# new_venv PYTHON NAME PIP-ARGUMENT...
new_venv() {
  echo "== $2"
  "$1" -m venv "$work/$2"
  quietly "$work/$2/bin/pip" install "${@:3}"
}
