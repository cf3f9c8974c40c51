\ SCIP STATISTICS
\   Problem name     : model
\   Variables        : 7 (6 binary, 0 integer, 0 implicit integer, 1 continuous)
\   Constraints      : 4
Minimize
 Obj: +1 x7
Subject to
 c1: +1 x7 -0.6 bin +0.9 gen -0.7 st +0.6 max +0.3 end +0.3 free + [ +0.9 st * free -0.6 st * max +0.7 st * st
  -0.6 free * gen -0.4 bin * end +0.8 free * free ] >= +0
 c2: -2 bin +5 gen +7 max -1 end -2 free = +5
 c3: -4 max -4 free -8 bin -1 gen +3 end + [ +9 gen * end +6 gen * bin ] <= -8
 c4: -8 end +6 free +3 bin +5 gen + [ +2 gen * gen +3 bin * st ] <= +6
Bounds
 0 <= bin <= 1
 0 <= gen <= 1
 1 <= st <= 1
 1 <= max <= 1
 0 <= end <= 1
 0 <= free <= 1
 x7 free
Binaries
 bin gen st max end free
End
