from stream_sssp._cli.main import main

main()
