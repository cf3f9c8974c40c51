NAME        
OBJSENSE
  MAX
ROWS
 N  Obj     
 G  r0      
 L  r1      
 L  r2      
COLUMNS
    MARK0000  'MARKER'                 'INTORG'
    e1        Obj       -4.5
    e1        r0        -0.90000000000000002
    e1        r1        -0.29999999999999999
    e1        r2        3
    E         Obj       3.5
    E         r0        -0.69999999999999996
    E         r1        0.29999999999999999
    E         r2        -5
    inf       r1        0.80000000000000004
    inf       r2        -1
    x.1       Obj       -1
    x.1       r0        -0.40000000000000002
    x.1       r2        8
    nan       Obj       4
    nan       r0        -0.5
    nan       r1        -0.80000000000000004
    nan       r2        6
    e5x       Obj       -1.5
    e5x       r0        0.80000000000000004
    e5x       r1        0.69999999999999996
    e5x       r2        7
    MARK0001  'MARKER'                 'INTEND'
RHS
    RHS_V     r0        -2.0999999999999996
    RHS_V     r1        1.2
    RHS_V     r2        6
RANGES
    RANGE     r1        3
    RANGE     r2        3
BOUNDS
 BV BOUND     e1      
 BV BOUND     E       
 BV BOUND     inf     
 BV BOUND     x.1     
 BV BOUND     nan     
 BV BOUND     e5x     
ENDATA
