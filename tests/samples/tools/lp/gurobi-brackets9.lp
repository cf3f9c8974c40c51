\ Model model
\ LP format - for model browsing. Use MPS format to capture full model detail.
Maximize
  - 0.2 x[0,1] + 0.3 x[1,0] + 0.3 y[a] + 0.3 y[b][2] + 0.6 z(3) - 0.2 w{1}
   + 0.2 Constant + [ 0.6 x[0,1] * z(3) - x[1,0] * w{1} + 1.8 x[1,0] * z(3)
   - 1.4 y[a] * w{1} + 1.8 y[a] * z(3) + 0.8 y[b][2] * w{1} ] / 2 
Subject To
 R0: - 0.4 x[0,1] - 0.1 x[1,0] + 0.5 y[a] + 0.7 y[b][2] - 0.8 z(3)
   + 0.2 w{1} + RgR0 = 2.7
 GC0: w{1} = 1 -> - 8 x[0,1] + y[a] + 9 y[b][2] - 7 z(3) <= 1
Bounds
\ Note: variable lower bounds are 0 unless specified otherwise
 x[0,1] = 0
 z(3) = 0
 RgR0 <= 3
 Constant = 1
Binaries
 x[0,1] x[1,0] y[a] y[b][2] z(3) w{1}
End
