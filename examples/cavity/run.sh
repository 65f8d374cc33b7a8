#!/bin/sh
# Run OpenFOAM's lid-driven cavity at Re = 100 on four meshes. Nothing here knows of sosm-verify.
set -e
cd "$(dirname "$0")"
export WM_PROJECT_DIR="${WM_PROJECT_DIR:-/usr/share/openfoam}"    # Debian's package does not set it.
for cells in 24 32 48 64; do
    rm -rf "run-$cells"
    cp -r case "run-$cells"
    sed -i.old "s/^cells .*/cells $cells;/" "run-$cells/system/blockMeshDict"
    (cd "run-$cells" && blockMesh && simpleFoam && foamToVTK -latestTime) > "run-$cells.log"
done
