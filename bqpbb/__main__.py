from bqpbb.cli.main import console

console()
