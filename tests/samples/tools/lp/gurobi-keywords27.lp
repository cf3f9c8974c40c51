\ Model model
\ LP format - for model browsing. Use MPS format to capture full model detail.
Minimize
  0.6 bin - 0.9 gen + 0.7 st - 0.6 max - 0.3 end - 0.3 free + [
   0.8 bin * end + 1.2 gen * free - 1.8 st * free + 1.2 st * max
   - 1.4 st ^2 - 1.6 free ^2 ] / 2 
Subject To
 R0: - 2 bin + 5 gen + 7 max - end - 2 free = 5
 qc0: - 8 bin - gen - 4 max + 3 end - 4 free + [ 6 bin * gen + 9 gen * end
   ] <= -8
 qc1: 3 bin + 5 gen - 8 end + 6 free + [ 3 bin * st + 2 gen ^2 ] <= 6
Bounds
\ Note: variable lower bounds are 0 unless specified otherwise
 st = 1
 max = 1
Binaries
 bin gen st max end free
End
