* SCIP STATISTICS
*   Problem name     : model
*   Variables        : 7 (6 binary, 0 integer, 0 implicit integer, 1 continuous)
*   Constraints      : 4
NAME          model
OBJSENSE
  MAX
ROWS
 N  Obj 
 L  c1 
 L  c2 
 E  c3 
 E  c4 
COLUMNS
    INTSTART  'MARKER'                            'INTORG'                           
    x0        Obj                              0  c4                               3 
    x0        c3                             0.9  c2                               8 
    x0        c1                           -2000 
    x1        c2                               4  c3                             0.5 
    x1        Obj                              0  c4                               3 
    x1        c1                            5000 
    x2        Obj                              0  c1                               0 
    x2        c4                              -2  c2                               9 
    x2        c3                            -0.5 
    x3        c1                               0  Obj                              0 
    x3        c2                               5  c3                            -0.2 
    x4        c3                            -0.8  c1                            8000 
    x4        c4                              -7  c2                               3 
    x4        Obj                              0 
    x5        c2                              -7  Obj                              0 
    x5        c3                            -0.6  c4                              -3 
    x5        c1                               0 
    INTEND    'MARKER'                            'INTEND'                           
    x7        c1                               1  Obj                              1 
RHS
    RHS       c1                            3000  c2                              17 
    RHS       c3                             1.2  c4                               6 
BOUNDS
 BV Bound     x0                                 
 BV Bound     x1                                 
 BV Bound     x2                                 
 BV Bound     x3                                 
 BV Bound     x4                                 
 BV Bound     x5                                 
 FR Bound     x7                                 
QCMATRIX c1
    x3        x2                            3000 
    x2        x3                            3000 
    x4        x5                            -500 
    x5        x4                            -500 
    x2        x5                           -2000 
    x5        x2                           -2000 
    x1        x1                            4500 
    x1        x1                            4500 
    x1        x3                             500 
    x3        x1                             500 
    x3        x3                           -1000 
    x3        x3                           -1000 
QCMATRIX c3
    x2        x2                           -0.15 
    x2        x2                           -0.15 
    x4        x5                            -0.1 
    x5        x4                            -0.1 
QCMATRIX c4
    x5        x4                            -3.5 
    x4        x5                            -3.5 
    x5        x1                             4.5 
    x1        x5                             4.5 
ENDATA