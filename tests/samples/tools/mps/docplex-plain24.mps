* ENCODING=ISO-8859-1
NAME          
ROWS
 N  obj1    
 G  c1      
COLUMNS
    MARK0000  'MARKER'                 'INTORG'
    x0        obj1                         5000
    x0        c1                             -9
    x1        obj1                        -7000
    x1        c1                              2
    x2        obj1                         3000
    x2        c1                              4
    x3        obj1                         4000
    x3        c1                             -8
    x4        obj1                         5000
    x4        c1                              8
    x5        obj1                         2000
    x5        c1                              7
    MARK0001  'MARKER'                 'INTEND'
RHS
    rhs       c1                             -1
BOUNDS
 BV bnd       x0      
 BV bnd       x1      
 BV bnd       x2      
 BV bnd       x3      
 BV bnd       x4      
 BV bnd       x5      
QMATRIX
    x0        x2                          -7000
    x1        x4                           8000
    x1        x5                           8000
    x2        x0                          -7000
    x2        x3                           7000
    x2        x5                           1000
    x3        x2                           7000
    x3        x3                          10000
    x4        x1                           8000
    x5        x1                           8000
    x5        x2                           1000
ENDATA
