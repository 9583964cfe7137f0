@echo off
rem .\run demo, .\run test, or .\run with any other bci command. Finds a Python for launch.py.
setlocal
set "bci_check=import sys; sys.exit(not (sys.version_info[:2] == (3, 11) and 'AMD64' in sys.version))"

set bci_python="%~dp0.venv\Scripts\python.exe"
if exist %bci_python% goto found
set bci_python=py -3.11
%bci_python% -c "%bci_check%" >nul 2>nul
if "%errorlevel%"=="0" goto found
set bci_python=python
%bci_python% -c "%bci_check%" >nul 2>nul
if "%errorlevel%"=="0" goto found
echo Python 3.11 for 64-bit x86 is needed: with a later one, PsychoPy needs a compiler. Install it and try again. 1>&2
exit /b 1

:found
%bci_python% "%~dp0launch.py" %*
exit /b %errorlevel%
