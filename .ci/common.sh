# Sourced by the checks that install the package outside the checkout, in the folder $work.
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
unset _ROS_WHEELS_BOOTSTRAP_COMPLETE AMENT_PREFIX_PATH PYTHONPATH

# The files that git knows, as they are now, in a repository of their own: no build product can help an install.
snapshot() {
  mkdir -p "$work/source"
  (cd "$root" && git ls-files -z --cached --others --exclude-standard | tar -c --null -T -) | tar -x -C "$work/source"
  git -C "$work/source" init -q
  git -C "$work/source" add .
  git -C "$work/source" -c user.name=ci -c user.email=ci@example.org commit -qm snapshot
}

quietly() { "$@" >"$work/log" 2>&1 || { tail -n 40 "$work/log"; return 1; }; }

# new_venv PYTHON NAME PIP-ARGUMENT...
new_venv() {
  echo "== $2"
  "$1" -m venv "$work/$2"
  quietly "$work/$2/bin/pip" install --no-compile "${@:3}"
}

# engine PYTHON NAME
engine() { "$1" -c 'from camcal_ros.imaging.warp import engine; print(engine())' | grep "^$2"; }

# check_workspace PYTHON   Sources the colcon workspace that we are in, and runs the main job from it.
check_workspace() {
  local prefix=install/camcal_ros
  set +u && source install/local_setup.bash && set -u
  ls $prefix/lib/camcal_ros/{camera,stereo,crop,surround,calibration}_node \
    $prefix/share/camcal_ros/launch/{mono,stereo,rig,crop,surround}.launch.py >/dev/null
  engine "$1" "the C kernel"
  $prefix/lib/camcal_ros/camcal demo | grep "px after"
}
