"""The rules that turn a dual solution into a bound. Poor multipliers only give a weak one."""
