from domeplayer.cli.main import main

main()
