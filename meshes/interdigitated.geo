// A cut across the fingers of an interdigitated micro-supercapacitor. The unit is 1 µm.
// It runs from the middle of one finger to the middle of the next. Each finger stands on its
// collector, on an insulating substrate, and a gel covers both.
SetFactory("OpenCASCADE");
width = 100;
gap = 50;
height = 20;
gel = 80;
Rectangle(1) = {0, 0, 0, width / 2, height};
Rectangle(2) = {width / 2 + gap, 0, 0, width / 2, height};
Rectangle(3) = {0, 0, 0, width + gap, gel};
BooleanFragments{ Surface{1, 2, 3}; Delete; }{ }

e = 1e-3;
Physical Surface("working") = {1};
Physical Surface("counter") = {2};
Physical Surface("separator") = {3};
Physical Curve("working_collector") = Curve In BoundingBox{-e, -e, -e, width / 2 + e, e, e};
Physical Curve("counter_collector") = Curve In BoundingBox{
  width / 2 + gap - e, -e, -e, width + gap + e, e, e
};

// The current crowds at the fingers' corners.
MeshSize{ PointsOf{ Surface{3}; } } = 20;
MeshSize{ PointsOf{ Surface{1, 2}; } } = 8;
MeshSize{ Point In BoundingBox{width / 2 - e, -e, -e, width / 2 + gap + e, height + e, e} } = 3;
