\ Model model
\ LP format - for model browsing. Use MPS format to capture full model detail.
Maximize
  3.5 New-York + 0.5 Rome - 3.5 a-1 + 2.5 a + 4.5 x_-1 - 4 Constant + [
   2 New-York * a - 7 New-York * a-1 - 2 Rome * a - 4 Rome ^2 - 5 a-1 * a
   - 6 Bern-Riga * x_-1 ] / 2 
Subject To
 R0: - 4 New-York - 4 Rome + 9 a-1 - 7 a + 6 Bern-Riga - 3 x_-1 >= -8
 R1: - 0.1 New-York - 0.6 a-1 + 0.1 a + 0.9 Bern-Riga - 0.9 x_-1 >= -0.1
 qc0: 8 New-York - Rome - 5 a-1 + 8 a - 5 Bern-Riga - 9 x_-1 + [
   - 6 New-York * a-1 + 8 a * Bern-Riga ] >= 7
Bounds
\ Note: variable lower bounds are 0 unless specified otherwise
 Constant = 1
Binaries
 New-York Rome a-1 a Bern-Riga x_-1
End
