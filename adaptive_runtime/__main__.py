from adaptive_runtime._cli.main import main

main()
