\ SCIP STATISTICS
\   Problem name     : model
\   Variables        : 7 (6 binary, 0 integer, 0 implicit integer, 1 continuous)
\   Constraints      : 4
Maximize
 Obj: +1 x7
Subject to
 c1: +1 x7 -2000 x0 +5000 x1 +8000 x4 + [ +6000 x3 * x2 -1000 x4 * x5 -4000 x2 * x5 +9000 x1 * x1 +1000 x1 * x3
  -2000 x3 * x3 ] <= +3000
 c2: +8 x0 +4 x1 +9 x2 +5 x3 +3 x4 -7 x5 <= +17
 c3: +0.9 x0 +0.5 x1 -0.2 x3 -0.5 x2 -0.8 x4 -0.6 x5 + [ -0.3 x2 * x2 -0.2 x4 * x5 ] = +1.2
 c4: +3 x0 -2 x2 +3 x1 -7 x4 -3 x5 + [ -7 x5 * x4 +9 x5 * x1 ] = +6
Bounds
 0 <= x0 <= 1
 0 <= x1 <= 1
 0 <= x2 <= 1
 0 <= x3 <= 1
 0 <= x4 <= 1
 0 <= x5 <= 1
 x7 free
Binaries
 x0 x1 x2 x3 x4 x5
End
