NAME model
OBJSENSE MAX
ROWS
 N  OBJ
 L  R0      
 E  qc0     
 E  qc1     
COLUMNS
    MARKER    'MARKER'                 'INTORG'
    x0        OBJ       2000
    x0        R0        8
    x0        qc0       0.9
    x0        qc1       3
    x1        OBJ       -5000
    x1        R0        4
    x1        qc0       0.5
    x1        qc1       3
    x2        R0        9
    x2        qc0       -0.5
    x2        qc1       -2
    x3        R0        5
    x3        qc0       -0.2
    x4        OBJ       -8000
    x4        R0        3
    x4        qc0       -0.8
    x4        qc1       -7
    x5        R0        -7
    x5        qc0       -0.6
    x5        qc1       -3
    MARKER    'MARKER'                 'INTEND'
RHS
    RHS1      OBJ       -3000
    RHS1      R0        17
    RHS1      qc0       1.2
    RHS1      qc1       6
BOUNDS
* Note: variable lower bounds are 0 unless specified otherwise
 BV BND1      x0      
 BV BND1      x1      
 BV BND1      x2      
 BV BND1      x3      
 BV BND1      x4      
 BV BND1      x5      
QUADOBJ
    x1        x1        -18000
    x1        x3        -1000
    x2        x3        -6000
    x2        x5        4000
    x3        x3        4000
    x4        x5        1000
QCMATRIX   qc0     
    x2        x2        -0.3
    x4        x5        -0.1
    x5        x4        -0.1
QCMATRIX   qc1     
    x1        x5        4.5
    x5        x1        4.5
    x4        x5        -3.5
    x5        x4        -3.5
ENDATA
