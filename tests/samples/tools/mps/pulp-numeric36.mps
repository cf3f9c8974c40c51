*SENSE:Maximize
NAME          model
ROWS
 N  OBJ
 G  _C1
 G  _C2
 L  _C3
 G  _C4
 L  _C5
COLUMNS
    MARK      'MARKER'                 'INTORG'
    E         _C1       -7.000000000000e-01
    E         _C2        3.000000000000e-01
    E         _C3        3.000000000000e-01
    E         _C4       -5.000000000000e+00
    E         _C5       -5.000000000000e+00
    E         OBJ        3.500000000000e+00
    MARK      'MARKER'                 'INTEND'
    MARK      'MARKER'                 'INTORG'
    e1        _C1       -9.000000000000e-01
    e1        _C2       -3.000000000000e-01
    e1        _C3       -3.000000000000e-01
    e1        _C4        3.000000000000e+00
    e1        _C5        3.000000000000e+00
    e1        OBJ       -4.500000000000e+00
    MARK      'MARKER'                 'INTEND'
    MARK      'MARKER'                 'INTORG'
    e5x       _C1        8.000000000000e-01
    e5x       _C2        7.000000000000e-01
    e5x       _C3        7.000000000000e-01
    e5x       _C4        7.000000000000e+00
    e5x       _C5        7.000000000000e+00
    e5x       OBJ       -1.500000000000e+00
    MARK      'MARKER'                 'INTEND'
    MARK      'MARKER'                 'INTORG'
    inf       _C2        8.000000000000e-01
    inf       _C3        8.000000000000e-01
    inf       _C4       -1.000000000000e+00
    inf       _C5       -1.000000000000e+00
    MARK      'MARKER'                 'INTEND'
    MARK      'MARKER'                 'INTORG'
    nan       _C1       -5.000000000000e-01
    nan       _C2       -8.000000000000e-01
    nan       _C3       -8.000000000000e-01
    nan       _C4        6.000000000000e+00
    nan       _C5        6.000000000000e+00
    nan       OBJ        4.000000000000e+00
    MARK      'MARKER'                 'INTEND'
    MARK      'MARKER'                 'INTORG'
    x.1       _C1       -4.000000000000e-01
    x.1       _C4        8.000000000000e+00
    x.1       _C5        8.000000000000e+00
    x.1       OBJ       -1.000000000000e+00
    MARK      'MARKER'                 'INTEND'
RHS
    RHS       _C1       -2.100000000000e+00
    RHS       _C2       -1.800000000000e+00
    RHS       _C3        1.200000000000e+00
    RHS       _C4        3.000000000000e+00
    RHS       _C5        6.000000000000e+00
BOUNDS
 BV BND       E       
 BV BND       e1      
 BV BND       e5x     
 BV BND       inf     
 BV BND       nan     
 BV BND       x.1     
ENDATA
