// A channel with a side inlet and a round post, in millimetres.
// gmsh -2 channel.geo -o channel.msh
h = 0.3;
Point(1) = {0, 0, 0, h};
Point(2) = {5, 0, 0, h};
Point(3) = {5, 1.5, 0, h};
Point(4) = {1.6, 1.5, 0, h / 2};
Point(5) = {0.6, 1.5, 0, h / 2};
Point(6) = {0, 1.5, 0, h};
For k In {1:6}
  Line(k) = {k, k % 6 + 1};
EndFor

Point(7) = {2.5, 0.75, 0, h};
Point(8) = {2.25, 0.75, 0, h / 2};
Point(9) = {2.75, 0.75, 0, h / 2};
Circle(7) = {8, 7, 9};
Circle(8) = {9, 7, 8};

Curve Loop(1) = {1:6};
Curve Loop(2) = {7, 8};
Plane Surface(1) = {1, 2};

Physical Surface("fluid") = {1};
Physical Curve("inlet") = {6};
Physical Curve("side") = {4};
Physical Curve("outlet") = {2};
Physical Curve("post") = {7, 8};
