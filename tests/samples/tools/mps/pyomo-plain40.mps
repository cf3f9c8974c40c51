* Source:     Pyomo MPS Writer
* Format:     Free MPS
*
NAME unknown
OBJSENSE
 MAX
ROWS
 N  cost
 L  c_u_rows(1)_
 E  c_e_rows(2)_
 E  c_e_rows(3)_
 E  c_e_ONE_VAR_CONSTANT
COLUMNS
     x(x0) cost 2000
     x(x0) c_u_rows(1)_ 8
     x(x0) c_e_rows(2)_ 0.90000000000000002
     x(x0) c_e_rows(3)_ 3
     x(x1) cost -5000
     x(x1) c_u_rows(1)_ 4
     x(x1) c_e_rows(2)_ 0.5
     x(x1) c_e_rows(3)_ 3
     x(x2) c_u_rows(1)_ 9
     x(x2) c_e_rows(2)_ -0.5
     x(x2) c_e_rows(3)_ -2
     x(x3) c_u_rows(1)_ 5
     x(x3) c_e_rows(2)_ -0.20000000000000001
     x(x4) cost -8000
     x(x4) c_u_rows(1)_ 3
     x(x4) c_e_rows(2)_ -0.80000000000000004
     x(x4) c_e_rows(3)_ -7
     x(x5) c_u_rows(1)_ -7
     x(x5) c_e_rows(2)_ -0.59999999999999998
     x(x5) c_e_rows(3)_ -3
     ONE_VAR_CONSTANT cost 3000
     ONE_VAR_CONSTANT c_e_ONE_VAR_CONSTANT 1
RHS
     RHS c_u_rows(1)_ 17
     RHS c_e_rows(2)_ 1.2
     RHS c_e_rows(3)_ 6
     RHS c_e_ONE_VAR_CONSTANT 1
BOUNDS
 BV BOUND x(x0)
 BV BOUND x(x1)
 BV BOUND x(x2)
 BV BOUND x(x3)
 BV BOUND x(x4)
 BV BOUND x(x5)
QUADOBJ
     x(x1) x(x1) -18000
     x(x1) x(x3) -1000
     x(x2) x(x3) -6000
     x(x2) x(x5) 4000
     x(x3) x(x3) 4000
     x(x4) x(x5) 1000
QCMATRIX    c_e_rows(2)_
     x(x2) x(x2) -0.29999999999999999
     x(x4) x(x5) -0.10000000000000001
     x(x5) x(x4) -0.10000000000000001
QCMATRIX    c_e_rows(3)_
     x(x1) x(x5) 4.5
     x(x5) x(x1) 4.5
     x(x4) x(x5) -3.5
     x(x5) x(x4) -3.5
ENDATA
