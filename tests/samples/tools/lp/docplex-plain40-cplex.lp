\ENCODING=ISO-8859-1
\Problem name: 

Maximize
 obj1: 2000 x0 - 5000 x1 - 8000 x4 + [ - 18000 x1 ^2 - 2000 x1 * x3
       - 12000 x2 * x3 + 8000 x2 * x5 + 4000 x3 ^2 + 2000 x4 * x5 ] / 2 + 3000
Subject To
 c1: 8 x0 + 4 x1 + 9 x2 + 5 x3 + 3 x4 - 7 x5 <= 17
 q1: 0.9 x0 + 0.5 x1 - 0.5 x2 - 0.2 x3 - 0.8 x4 - 0.6 x5 + [ - 0.3 x2 ^2
     - 0.2 x4 * x5 ]  = 1.2
 q2: 3 x0 + 3 x1 - 2 x2 - 7 x4 - 3 x5 + [ 9 x1 * x5 - 7 x4 * x5 ]  = 6
Bounds
 0 <= x0 <= 1
 0 <= x1 <= 1
 0 <= x2 <= 1
 0 <= x3 <= 1
 0 <= x4 <= 1
 0 <= x5 <= 1
Binaries
 x0  x1  x2  x3  x4  x5 
End
