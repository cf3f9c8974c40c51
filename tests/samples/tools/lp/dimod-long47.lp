Minimize
 obj: + 2000 a_rather_long_name_of_a_variable_number_0 
 - 5000 a_rather_long_name_of_a_variable_number_1 
 + 2000 a_rather_long_name_of_a_variable_number_2 
 - 7000 a_rather_long_name_of_a_variable_number_3 
 - 9000 a_rather_long_name_of_a_variable_number_4 
 - 7000 a_rather_long_name_of_a_variable_number_5 + [ 
 + 2000 a_rather_long_name_of_a_variable_number_1 * a_rather_long_name_of_a_variable_number_0 
 - 4000 a_rather_long_name_of_a_variable_number_3 * a_rather_long_name_of_a_variable_number_0 
 - 6000 a_rather_long_name_of_a_variable_number_5 * a_rather_long_name_of_a_variable_number_3 
 - 4000 a_rather_long_name_of_a_variable_number_5 * a_rather_long_name_of_a_variable_number_4 
 ]/2 

Subject To 
 c9c2b48: - 8 a_rather_long_name_of_a_variable_number_0 
 + 8 a_rather_long_name_of_a_variable_number_1 
 - 2 a_rather_long_name_of_a_variable_number_2 
 - 5 a_rather_long_name_of_a_variable_number_3 
 - 9 a_rather_long_name_of_a_variable_number_4 
 + 1 a_rather_long_name_of_a_variable_number_5  >= -9.0
 cc00d9d: - 9 a_rather_long_name_of_a_variable_number_0 
 + 8 a_rather_long_name_of_a_variable_number_1 
 - 4 a_rather_long_name_of_a_variable_number_2 
 - 3 a_rather_long_name_of_a_variable_number_4 
 + 1 a_rather_long_name_of_a_variable_number_5  = -3.0

Bounds

Binary
 a_rather_long_name_of_a_variable_number_0
  a_rather_long_name_of_a_variable_number_1
  a_rather_long_name_of_a_variable_number_2
  a_rather_long_name_of_a_variable_number_3
  a_rather_long_name_of_a_variable_number_4
  a_rather_long_name_of_a_variable_number_5
General

End