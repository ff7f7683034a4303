from peakless.cli.main import main

main()
