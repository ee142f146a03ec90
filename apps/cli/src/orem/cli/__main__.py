from orem.cli.main import main

main()
